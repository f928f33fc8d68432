"""One detector for each question. A detector takes arrays and gives plain data: no files, sentences or figures."""
