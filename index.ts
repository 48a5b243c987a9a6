export { UserError } from "./core/errors.js";
