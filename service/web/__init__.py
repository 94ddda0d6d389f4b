"""The charts of results, and the web page that shows them."""
