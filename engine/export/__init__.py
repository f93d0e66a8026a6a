"""Files to take away: tables, pictures, the report and the project."""
