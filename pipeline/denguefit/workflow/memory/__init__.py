"""What one run remembers of the runs before it: the counts as they stood, and the forecasts that were issued.

Every run on cases writes a `Record`. A run that is given `previous` reads the earlier one (`reading`, `archives`),
checks that it fits the present counts (`matching`), adds itself to it (`carrying`), and reports the difference
(`changes`, `scorecard`, `report`).
"""
