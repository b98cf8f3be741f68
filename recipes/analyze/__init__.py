"""What the searches lose, as numbers and as a page."""
