"""JSON, CSV and xlsx, in and out."""
