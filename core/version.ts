/** Written into headers, recordings and reports. A test keeps it equal to package.json's. */
export const VERSION = "0.1.0";
