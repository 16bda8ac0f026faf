// The gateway that with-gateway.js has started. Importing this fails anywhere else, so nothing reaches a real service.
const { AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, KEELSTORE_TEST_BUCKET } = process.env;
if (!KEELSTORE_TEST_BUCKET || !/^http:\/\/127\.0\.0\.1:\d+$/.test(AWS_ENDPOINT_URL)) {
  throw new Error("This needs the loopback gateway: run it with `npm run test:s3`, or through gateway/with-gateway.js");
}

export const gateway = {
  bucket: KEELSTORE_TEST_BUCKET,
  endpoint: AWS_ENDPOINT_URL,
  credentials: { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY },
};
