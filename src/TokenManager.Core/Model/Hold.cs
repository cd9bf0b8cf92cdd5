namespace TokenManager.Core.Model;

/// <summary>The verdict that jobs cannot go on.</summary>
public sealed record Hold(Guid Id, Refusal Cause, DateTimeOffset Since);
