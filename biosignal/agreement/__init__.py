"""How well a device agrees with a reference method."""

from biosignal.agreement.summary import Agreement, Limits, agree

__all__ = ["Agreement", "Limits", "agree"]
