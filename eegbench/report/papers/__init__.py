"""The papers' tables of published figures, and where a run stands in them."""
