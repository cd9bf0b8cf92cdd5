using TokenManager.TokenServer.Commands;

return await CommandLine.RunAsync(args);
