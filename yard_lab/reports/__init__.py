"""HTML pages and animations."""
