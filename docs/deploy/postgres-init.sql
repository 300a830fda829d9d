-- The store's role owns its database and nothing else. No one can log in as the superuser by password.
\getenv password POSTGRES_PASSWORD
CREATE ROLE runner LOGIN PASSWORD :'password';
CREATE DATABASE runner OWNER runner;
ALTER ROLE CURRENT_USER PASSWORD NULL;
