"""Stack-up sheets: reading them, adding them up, and handing them on."""
