export const databaseUrl = process.env.DATABASE_URL;
export const poolSize = Number(process.env.POOL_SIZE);

export function listen(server) {
  server.listen(Number(process.env.PORT), "127.0.0.1", () => {
    console.log(`Listening on http://127.0.0.1:${server.address().port}`);
  });
}
