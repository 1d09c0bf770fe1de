// CHROMIUM names a browser that is installed already. Without it, run: npx playwright install chromium
export default { testMatch: '*.spec.ts', use: { launchOptions: { executablePath: process.env.CHROMIUM } } };
