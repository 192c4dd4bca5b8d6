"""From rows of named values to an instance, and back."""
