import { useLiblslOfPylsl } from "./library.js";
import { testWithPylsl } from "./with-pylsl.js";

useLiblslOfPylsl();
testWithPylsl("liblsl");
