"""denguefit as a model of CHAP, the forecasting platform of DHIS2."""
