"""Check matrices that come from other tools, or go to them."""
