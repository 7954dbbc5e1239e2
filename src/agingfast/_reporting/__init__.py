"""A whole analysis, as a figure or as a page to send on."""
