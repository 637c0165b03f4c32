# A PostgreSQL for the example, in place of the embedded one:
#   docker compose up --wait
#   DATABASE_URL=postgresql://sluice:sluice@127.0.0.1:5432/sluice npm start
services:
  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: sluice
      POSTGRES_PASSWORD: sluice
      POSTGRES_DB: sluice
    ports:
      - "127.0.0.1:5432:5432"
    volumes:
      - data:/var/lib/postgresql
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=sluice"]
      interval: 1s
      retries: 30

volumes:
  data:
