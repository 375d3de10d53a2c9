"""What people see: styles, icons, reports, models and the menu."""
