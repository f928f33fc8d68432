"""`analyze` and `compare`. A picture passes these stages: search, predict, measure, judge, advise, report."""
