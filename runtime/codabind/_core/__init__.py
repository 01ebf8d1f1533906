"""What every floor above shares. Nothing here knows a file format."""
