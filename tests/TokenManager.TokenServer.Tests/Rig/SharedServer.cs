namespace TokenManager.TokenServer.Tests;

/// <summary>One server for the tests that leave its configuration alone.</summary>
[CollectionDefinition(nameof(SharedServer))]
public sealed class SharedServer : ICollectionFixture<ServerRig>;
