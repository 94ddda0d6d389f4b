"""The service: specs in over HTTP, runs in Postgres, results from workers."""
