"""What every app is built from: audited records, stored files, jobs, pages and API views."""
