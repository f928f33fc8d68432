"""Views of the results: text, CSV, figures and HTML."""
