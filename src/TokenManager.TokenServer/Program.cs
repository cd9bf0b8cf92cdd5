using TokenManager.TokenServer;

return await CommandLine.RunAsync(args);
