"""The periods after the data, without intervention. The forecast and the plan both start from them."""
