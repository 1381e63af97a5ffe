"""Case counts: from the tables of a file to each region's series.

`reader.CaseFile` runs the steps. `sheets` picks the tables about dengue, and `table` turns each into records, one for
each count. `merging` puts the records of all tables together, and `time` turns them into new cases by month.
"""
