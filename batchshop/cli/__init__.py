"""The `batchshop` command."""
