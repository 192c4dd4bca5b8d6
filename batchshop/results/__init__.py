"""What a solve has found and what its plan means, as data."""
