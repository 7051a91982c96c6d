"""The Seeed MR60BHA2 and Hi-Link LD6002. Nothing is ever written to them."""
