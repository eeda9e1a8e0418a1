"""What to derive: rules and chains. Nothing here touches data."""
