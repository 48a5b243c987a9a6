import { testWithPylsl } from "./with-pylsl.js";

testWithPylsl("builtin");
