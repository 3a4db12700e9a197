"""Reading the text and tables that users bring."""
