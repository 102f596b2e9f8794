"""`rheograph simulate`: devices that send what a gateway would, with no radio in between."""
