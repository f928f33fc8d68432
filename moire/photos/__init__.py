"""One module for each question that the product answers."""
