"""A planner's tables: headers, the job table and the setup table."""
