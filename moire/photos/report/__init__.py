"""Views of an analysis: sentences, a table, CSV, figures and the HTML report."""
