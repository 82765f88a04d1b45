"""Where block EL's critical values come from."""
