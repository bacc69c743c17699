"""Points, digital shifts, engines and integration."""
