"""Sources of many pages, which workers share and a killed job resumes within."""
