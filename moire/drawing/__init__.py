"""What all sentences, figures and pages share."""
