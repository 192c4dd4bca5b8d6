"""The four instance types, their validation, generators and examples."""
