import { open } from "keelstore";

try {
  open(process.argv[2]).close();
} catch (error) {
  console.log(error.code, error.message);
}
