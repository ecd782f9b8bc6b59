"""The functions behind the commands that read or write files."""
