"""What would crowd the chapters: their drawings, their claims, and showing and saving both."""

from .data import DATA, scenario
from .page import Page
from .tables import below, orders

__all__ = ["DATA", "Page", "below", "orders", "scenario"]
