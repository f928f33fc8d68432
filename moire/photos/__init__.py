"""`analyze` and `compare`. A picture passes these stages: prepare, measure, search, explain, judge, advise, report."""
