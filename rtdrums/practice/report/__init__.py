"""A marked run in words, as a page and as files."""
